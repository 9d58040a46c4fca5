"""What the last weeks' incomplete counts will come to."""
