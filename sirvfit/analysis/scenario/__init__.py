"""What-if runs on a fit's draws."""
