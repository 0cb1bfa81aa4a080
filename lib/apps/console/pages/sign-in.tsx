import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { ApiError, send } from '../api.ts';
import { useAction } from '../hooks.ts';
import { setToken } from '../token.ts';
import { Brand } from '../ui/brand.tsx';
import { Field, Form } from '../ui/form.tsx';

async function signIn(token: string): Promise<void> {
  if (!/^[!-~]+$/.test(token)) throw new Error('a token has only letters, digits and punctuation');
  try {
    await send('/api/v1/user', { headers: { authorization: `Bearer ${token}` } });
    setToken(token);
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 401) throw error;
    // Belfry does not know the token, so it may be a personal token of the git host. That is exchanged for a Belfry
    // token and never stored.
    const reply = await send('/authenticate/token', { method: 'POST', headers: { token } });
    setToken(((await reply.json()) as { token: string }).token);
  }
}

export function SignIn(): JSX.Element {
  const [token, setText] = useState('');
  const action = useAction(() => signIn(token.trim()));
  return (
    <main class="sign-in card">
      <Brand />
      <h1>Sign in</h1>
      <Form onSubmit={action.run}>
        <Field
          label="Token"
          error={action.error?.message}
          hint="A Belfry token, or a personal token of your git host if the operator allows it."
        >
          {(props) => (
            <input
              {...props}
              type="password"
              autocomplete="current-password"
              autofocus
              required
              value={token}
              onInput={(event) => setText(event.currentTarget.value)}
            />
          )}
        </Field>
        <button class="primary" disabled={action.busy}>
          Sign in
        </button>
      </Form>
    </main>
  );
}
