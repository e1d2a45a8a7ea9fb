declare module 'kinesalite' {
  export default function create(options: Record<string, unknown>): import('node:http').Server;
}

declare module 'dynalite' {
  export default function create(options: Record<string, unknown>): import('node:http').Server;
}
