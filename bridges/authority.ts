import { DefinitionError } from '../functions/engine/errors.ts';

/** What is wrong with a certificate authority, if anything. Node takes any text for one, and then trusts nothing. */
export const faultOfAuthority = (ca: string | undefined): string | undefined =>
  ca && !ca.includes('-----BEGIN ')
    ? "The bridge's CA must be the certificate's own text, in PEM, and not a file's name."
    : undefined;

export function checkAuthority(ca: string | undefined): void {
  const fault = faultOfAuthority(ca);
  if (fault) throw new DefinitionError(fault);
}
