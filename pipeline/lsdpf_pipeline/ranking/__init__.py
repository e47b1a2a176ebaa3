"""`rank`: what projects gain, alone and together, and the choice of the best set."""
