"""Design droughts: how severe a drought of each length and area is, and how often it comes."""
