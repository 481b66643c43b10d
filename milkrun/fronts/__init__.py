"""Trade-off fronts by NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""
