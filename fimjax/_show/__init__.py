"""Pictures and pages. Matplotlib and Jinja are imported only from here."""
