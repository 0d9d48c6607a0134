"""Results as a page with plots. Only `drawing` imports Matplotlib, and only when it draws."""
