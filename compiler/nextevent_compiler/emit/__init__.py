"""From a checked model to the text of its module."""
