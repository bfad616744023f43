"""Who may do what: logins, tokens and the rule of each route."""
