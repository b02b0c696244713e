"""The bootstrap, the Bollen-Stine test and the jackknife."""
