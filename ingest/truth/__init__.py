"""Reading truth files, and turning their versions into the series that a hub counts."""
