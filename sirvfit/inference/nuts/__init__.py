"""The No-U-Turn sampler (Hoffman and Gelman, 2014), from BlackJAX, with a learnt preconditioner."""
