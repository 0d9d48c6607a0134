"""What makes a module a program: its replications, command line and report."""
