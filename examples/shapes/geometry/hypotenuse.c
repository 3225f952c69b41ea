#include <math.h>
#include "geometry.h"

double hypotenuse(double a, double b) { return sqrt(a * a + b * b); }
