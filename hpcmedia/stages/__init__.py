"""Ways to improve a medium. No files, no flags."""
