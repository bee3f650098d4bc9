"""The swath viewer, in which a user flags bad points on adjacent passes."""
