# Writes a unit with one entry for each row of measures.csv.
BEGIN {
  FS = ","
  print "#import Measure\n\nconstexpr Measure::Measure all[] = {"
}
NR > 1 {
  if ($4 == "imperial") print "#if CONVERT_IMPERIAL"
  printf "    {\"%s\", \"%s\", %s},\n", $1, $2, $3
  if ($4 == "imperial") print "#endif"
}
END { print "};" }
