! The model of holling.py for AUTO-07p. par(1) is a3; the starting point comes with the constants.

subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, *), dfdp(ndim, *)
  double precision :: attack

  attack = 20 * u(3) / (100 + u(1) + u(2))
  f(1) = u(1) * (3.3d0 - 0.01d0 * u(1) - attack)
  f(2) = u(2) * (3.5d0 - 0.02d0 * u(2) - attack)
  f(3) = 0.1d0 * attack * (u(1) + u(2)) - par(1) * u(3)
end subroutine

! The linker wants these five, and this problem needs none of them.
subroutine stpnt
end subroutine

subroutine bcnd
end subroutine

subroutine icnd
end subroutine

subroutine fopt
end subroutine

subroutine pvls
end subroutine
