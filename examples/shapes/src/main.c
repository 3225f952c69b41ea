#include <stdio.h>
#include "geometry.h"
#include "table.h"

int main(void) {
  for (size_t i = 0; i < sizeof legs / sizeof *legs; i++)
    printf("the hypotenuse of %g and %g is %g\n", legs[i][0], legs[i][1], hypotenuse(legs[i][0], legs[i][1]));
  return 0;
}
