"""What a generated module runs on."""
