"""Replays of a fit: invert each draw for its transmission, and run it again with other doses or contacts.

`setting` holds what the user states, `assumptions` draws all that the counts do not fix, and `runs` maps the step of
`sirvfit.theory.renewal` over the draws.
"""
