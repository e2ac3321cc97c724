"""What every page uses: widgets, dialogs, the theme, preferences and background work."""
