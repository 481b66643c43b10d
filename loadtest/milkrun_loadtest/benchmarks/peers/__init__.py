"""milkrun beside PyVRP, VROOM and OR-Tools on the public static benchmarks."""
