"""What all results share: the `Result` contract, and the files and folders in which they are saved."""
