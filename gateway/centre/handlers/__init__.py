"""Who has a conversation: a dispatch system (`dispatch`), or a dispatcher at the desk (`desk`)."""
