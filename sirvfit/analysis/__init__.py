"""A folder for each question, with its computation, its result, and that result's text and figures."""
