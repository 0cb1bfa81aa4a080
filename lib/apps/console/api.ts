import { currentToken, setToken } from './token.ts';

export class ApiError extends Error {
  /** 0 if the server was not reached. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export interface Call {
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  body?: unknown;
  signal?: AbortSignal;
}

/** A template tag that URL-encodes each interpolated value: path`/runs/${org}/${repo}`. */
export function path(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw({ raw: parts }, ...values.map((value) => encodeURIComponent(value)));
}

/** Builds a query string, with its `?`, from the values that are not empty. */
export function query(values: Record<string, string | number | undefined>): string {
  const given = Object.entries(values).flatMap(([name, value = '']) => (value === '' ? [] : [[name, String(value)]]));
  return given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
}

/** Throws an `ApiError` for anything but a success. */
export async function send(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, init).catch((error: unknown) => {
    throw init.signal?.aborted ? error : new ApiError(0, 'Belfry cannot be reached');
  });
  if (response.ok) return response;
  // API Gateway's own errors have `message`.
  const reply = (await response.json().catch(() => ({}))) as { error?: string; message?: string };
  throw new ApiError(response.status, reply.error ?? reply.message ?? `the server answered ${response.status}`);
}

/** Calls a route under `/api/v1`. A token that the server no longer takes is dropped, which shows the sign-in page. */
export async function request(route: string, { method = 'GET', body, signal }: Call = {}): Promise<Response> {
  const token = currentToken();
  const headers = { authorization: `Bearer ${token ?? ''}`, 'content-type': 'application/json' };
  try {
    return await send(`/api/v1${route}`, { method, headers, body: JSON.stringify(body), signal });
  } catch (error) {
    if (error instanceof ApiError && error.status === 401 && token === currentToken()) setToken(null);
    throw error;
  }
}

export async function api<T>(route: string, call?: Call): Promise<T> {
  return (await (await request(route, call)).json()) as T;
}
