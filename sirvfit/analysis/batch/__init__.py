"""One model fitted to many places or windows."""
