"""A GAN for second-degree AV block (Šandová 2022)."""
