"""What every layer needs: errors, limits, progress, SQL helpers, dates, weeks and locations."""
