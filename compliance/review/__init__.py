"""Who may do what, and when: plain functions of the acting account, for the API and the pages."""
