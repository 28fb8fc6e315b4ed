"""Units that separate, wash, dry and classify crystals."""
