"""From a source to a reading. Nothing here knows of a job."""
