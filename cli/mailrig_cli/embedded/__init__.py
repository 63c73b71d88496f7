"""What `mailrig up` runs: the servers, the services, and the folder that holds their data."""
