"""The paper's Benders decomposition (section 4.1), its variants, and classical Benders."""
