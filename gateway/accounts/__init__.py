"""Who may use the console and the desk: accounts, passwords, logins and single sign-on."""
