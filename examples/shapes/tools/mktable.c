/* Turns pairs of numbers into a C array. */
#include <stdio.h>

int main(void) {
  double a, b;
  puts("static const double legs[][2] = {");
  while (scanf("%lf %lf", &a, &b) == 2) printf("  {%g, %g},\n", a, b);
  puts("};");
  return 0;
}
