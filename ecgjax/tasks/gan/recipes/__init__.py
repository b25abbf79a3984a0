"""The GAN as the thesis built it, and as we tuned it."""
