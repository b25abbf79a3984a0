"""P waves, hidden ones too, learnt from labels that cover only part of each."""
