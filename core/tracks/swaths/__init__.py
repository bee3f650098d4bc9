"""Wide swaths, such as SWOT's: passes whose points lie in lines across the track."""
