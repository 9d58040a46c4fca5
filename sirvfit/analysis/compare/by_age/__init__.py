"""The comparison of SIR with SIRV on the age pattern of the counts."""
