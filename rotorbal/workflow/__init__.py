"""What changes a job, and what to do next: runs, their set-up, and new jobs."""
