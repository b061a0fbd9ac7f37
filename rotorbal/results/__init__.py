"""What a job's runs say: the answer, the verdict, and where the job stands."""
