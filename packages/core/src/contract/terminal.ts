/** Where a command's results and questions go. */
export interface Terminal {
  /** Writes to standard output, and settles when there is room for more. */
  write(data: string | Uint8Array): Promise<void>;
  /** Asks a yes-or-no question. Undefined when nobody is there to answer. */
  confirm(question: string): Promise<boolean | undefined>;
  /** Results are wanted as one JSON value a line. */
  json: boolean;
}
