"""The web board: a station screen, a zone overview and a member's page."""
