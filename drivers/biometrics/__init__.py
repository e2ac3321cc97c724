"""The Biometrics DataLOG, through the vendor's OnLineInterface library. Its radio protocol is not public."""
