#pragma once

double hypotenuse(double a, double b);
