"""How one cell spells a number, a date or a unit. Every later step builds on these."""
