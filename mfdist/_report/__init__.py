"""Tables and plots of a log."""
