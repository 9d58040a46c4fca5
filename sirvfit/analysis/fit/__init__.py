"""One model fitted to one series: the computation, the result, its file, text and figures."""
